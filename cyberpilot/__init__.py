"""cyberpilot makes an RC multirotor autonomous with a Raspberry Pi, a camera and an Arduino."""

__version__ = "0.1.0"
