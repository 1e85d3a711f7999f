"""Results as files: tables, and meshes coloured by light."""
