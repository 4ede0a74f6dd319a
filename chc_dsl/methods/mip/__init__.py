"""HiGHS on the loaded model: on all of it, or with the hubs given."""
