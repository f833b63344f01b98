"""The largest input that is accepted."""

MAX_JOBS = 1_000_000
MAX_MACHINES = 10_000
MAX_VALUE = 1e15  # whole numbers stay exact in a double, and no cost can overflow
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_COLUMNS = 1_000
