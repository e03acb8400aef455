"""The sizes past which input is refused. The comments are the text of docs/limits.md."""

MIB = 2**20

# Files
FILE_BYTES = 200 * MIB  # a file, also once out of a gzip; elevation on the disk may be larger
SCENARIO_BYTES = 1 * MIB  # a scenario file
RATIO_BYTES = 1 * MIB  # a table of protection ratios
OUTLINE_BYTES = 32 * MIB  # an outline
SHAPE_TEXT_BYTES = 64 * MIB  # GeoJSON or KML, which take many times their size to parse
ARCHIVE_BYTES = 512 * MIB  # a zip of tables or shapes, unpacked
ARCHIVE_FILES = 5_000  # files in a zip, other than of elevation
UNPACKED_BYTES = 1024 * MIB  # a result archive, or a population grid within the region, unpacked
TILES_UNPACKED_BYTES = 8192 * MIB  # a scenario's archives of elevation, unpacked to the temporary folder
TILES = 30_000  # tiles of elevation
TILE_ENTRIES = 300_000  # files of any kind in their folder or zip
RESULT_FILE_BYTES = 4096 * MIB  # one file of a result folder
RASTER_BLOCK_BYTES = 256 * MIB  # one block of a GeoTIFF, unpacked

# Tables and shapes
TABLE_ROWS = 1_000_000  # rows
TABLE_COLUMNS = 2_000  # columns
TABLE_CELLS = 10_000_000  # cells in the columns that are read
ADVICE_CPU_S = 5  # processor time for trying settings on a table that cannot be read
WORKBOOK_SHEETS = 200  # sheets or layers
WORKBOOK_UNPACKED_BYTES = 128 * MIB  # a workbook, unpacked
WORKBOOK_MEMORY_BYTES = 2048 * MIB  # memory to open it
WORKBOOK_CPU_S = 60  # processor time to open it
SHAPE_POINTS = 20_000_000  # points of shapes
EXCLUSION_ZONES = 20_000  # exclusion zones in a file
EXCLUSION_RADIUS_KM = 2_000  # a zone's radius

# A study
REGION_RADIUS_KM = 4_000  # a region's reach from its centre
PIXELS = 6_000_000  # pixels, also after `--refine`
CHANNELS = 200  # channels
DEVICE_CLASSES = 32  # device classes
STATIONS = 100_000  # stations within reach
POPULATION_POINTS = 10_000_000  # points made from a population's areas or grid
ELEVATION_CELLS = 100_000_000_000  # cells of elevation around the region
GROUND_CELLS = 40_000_000  # cells of ground held; more are not refused, but read more coarsely
PREDICTED_PATHS = 10_000_000_000  # paths from a mast to a point, over terrain
SAMPLED_HOMES = 4_000_000  # homes in a solve
ADDED_HOMES = 50_000_000  # homes added to the constraints that bind, most of which need no links
SAMPLED_LINKS = 1_200_000_000  # links drawn for them
TABLE_STEPS = 61  # powers of one class in a power table

# Checks and sweeps
CHECKED_HOMES = 200_000  # homes in a check
LINKS_OVER_TERRAIN = 10_000_000_000  # covered pairs × pixels with devices × classes, with `cci_model = "p1812"`
TRIALS = 10_000_000  # Monte Carlo trials
REFINE = 10  # `--refine`
SWEEP_POINTS = 2_500  # points of a sweep
