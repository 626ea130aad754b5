"""Battery monitors. Each is opened by the `open_chip` of the module with its name."""
