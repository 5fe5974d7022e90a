"""Making the report: rankings, tables, plots and the page."""
