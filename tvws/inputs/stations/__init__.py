"""Read a regulator's list of TV stations.

`station_list.read_stations` is the entry. The other modules each read one subject: channels, power, antenna patterns,
heights and the type of service. `sites` and `multiplexes` first bring the list to one row for each transmitter and
channel.
"""
