"""The operators of the dissertation's tables 5.2 and 5.3. A kernel knows an operator by its index in these lists."""

NEIGHBOURHOODS = (
    "job_insertion",
    "job_swap",
    "batch_insertion",
    "batch_swap",
    "batch_merge",
    "job_insertion_bilyk",
    "job_insertion_queiroga",
    "batch_swap_bilyk",
    "batch_insertion_fidelis",
)
PERTURBATIONS = (
    "batch_split",
    "batch_split_queiroga",
    "batch_merge",
    "batch_swap",
    "batch_swap_fidelis",
    "batch_insertion",
    "move_batch",
    "job_swap",
    "job_insertion",
)
IDLE_BANDS = ("0-10", "11-50", "51-100", "101-250", "251-500", "501+")  # iterations since the last improvement
IDLE_BAND_ENDS = (10, 50, 100, 250, 500)
