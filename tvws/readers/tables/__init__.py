"""Read a table from any file, and find out what each of its columns holds.

The readers of stations, population, exclusions and field measurements share this package. A file goes through four
steps. `sheets` opens it as rows of text, whatever its format. `framing` finds the header and the data among them.
`loading` gives each column a meaning, from the scenario's mapping or from its header. `table` holds the result, from
which a reader takes numbers.

Where a file is ambiguous, the reader raises a `Question` that lists the possible answers, and `advice` tries each of
them on the file before it is offered.
"""
