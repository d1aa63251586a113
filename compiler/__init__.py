"""From text to a DAG, through the passes and the enclosure forms, to code."""
