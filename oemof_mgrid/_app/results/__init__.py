"""Results as tables and files, which need neither the model nor the study."""
