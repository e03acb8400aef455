"""Functions from results to Plotly figures and pydeck maps, shared by the pages, the report and `reproduce`."""
