"""The mixer's fixed numbers. A test holds each equal to `mixer_firmware/src/settings.h`."""

BAUD = 250_000

# PPM. Channels count from zero.
CHANNELS = 8
ROLL_CHANNEL = 0
PITCH_CHANNEL = 1
THROTTLE_CHANNEL = 2
YAW_CHANNEL = 3
SWITCH_CHANNEL = 5
SWITCH_ON_US = 1700  # the switch is on above this
STICK_MIN_US = 1000
STICK_MAX_US = 2000
FRAME_US = 22_500
MARKER_US = 300
SYNC_US = 2700  # a longer gap ends a frame

# How far the Pi may move each stick.
TILT_LIMIT_US = 200
YAW_LIMIT_US = 150
THROTTLE_LIMIT_US = 200
MAX_TILT_LIMIT_US = 400  # the widest that the Pi may ask for, while the switch is off
MAX_YAW_LIMIT_US = 300
MAX_LIFT_LIMIT_US = 500  # for the throttle, upwards only

# Throttle.
THROTTLE_FAILSAFE_US = 975  # below this the receiver is signalling that it lost the radio
THROTTLE_LOW_US = 1100  # below this the stick is at minimum
IDLE_US = 1120  # the Pi cannot take the throttle below this, where stick gestures live
FADE_GAIN = 2  # each microsecond of throttle stick above idle allows this much offset
WIDE_FADE_GAIN = 4  # for widened tilt or yaw, so that it is full at the same throttle
CEILING_SLEW_US = 10  # the ceiling falls this far in a frame: 444 us/s

SILENCE_US = 150_000  # this long without a fresh command ends autonomy
