"""Cost tables in the format of technology-data, as defaults for a study's technologies."""
