"""Results become a page, tables and figures. Nothing here knows a solver."""
