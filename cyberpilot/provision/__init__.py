"""Sets up a Raspberry Pi and the boot service, and takes the set-up away again.

This runs before any dependency is installed, so it imports only the standard library,
`cyberpilot.errors` and `cyberpilot.files`.
"""
