"""Daylight at a site: from a record of radiation to the sun and sky of each interval."""
