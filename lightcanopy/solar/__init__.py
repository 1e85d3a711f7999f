"""From a site and a record of radiation to the sun and the sky of each interval."""
