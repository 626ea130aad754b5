"""The flight logic, wired together. It reads no clock, opens no device and starts no thread."""
