"""Reading where people live, from a table of places, from polygons or from a grid. All three become points with
people.
"""
