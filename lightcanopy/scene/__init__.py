"""What a query is made of: meshes, materials, lights and sensors."""
