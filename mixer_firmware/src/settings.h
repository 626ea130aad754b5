/* The mixer's fixed numbers. The Python side keeps copies, which a test holds equal to these. */
#pragma once

#define BAUD 250000 /* exact at 16 MHz */

/* PPM. Channels count from zero. */
#define CHANNELS 8
#define ROLL_CHANNEL 0
#define PITCH_CHANNEL 1
#define THROTTLE_CHANNEL 2
#define YAW_CHANNEL 3
#define AXES 4 /* the channels above; no others are ever changed */
#define SWITCH_CHANNEL 5
#define SWITCH_ON_US 1700 /* the switch is on above this */
#define STICK_MIN_US 1000
#define STICK_MAX_US 2000
#define FRAME_US 22500
#define MARKER_US 300
#define SYNC_US 2700 /* a longer gap ends a frame, here and in flight controllers */

/* How far the Pi may move each stick. Full stick is 500, so the human can always overrule it. */
#define TILT_LIMIT_US 200
#define YAW_LIMIT_US 150
#define THROTTLE_LIMIT_US 200
#define MAX_TILT_LIMIT_US 400 /* the widest that the Pi may ask for, while the switch is off */
#define MAX_YAW_LIMIT_US 300
#define MAX_LIFT_LIMIT_US 500 /* for the throttle, upwards only; the fade lets the human overrule it */

/* Throttle. */
#define THROTTLE_FAILSAFE_US 975 /* below this the receiver has lost the radio, as in ArduPilot */
#define THROTTLE_LOW_US 1100     /* below this the stick is at minimum */
#define IDLE_US 1120             /* above the zone in which flight controllers look for gestures */
#define FADE_GAIN 2              /* offset allowed for each microsecond of throttle above idle */
#define WIDE_FADE_GAIN 4         /* for widened tilt or yaw, to be full at the same throttle */
#define CEILING_SLEW_US 10       /* a frame: 444 us/s gives the human time to switch off */

#define SILENCE_US 150000 /* this long without a fresh command ends autonomy */

/* The receiver. */
#define MIN_WIDTH_US 750 /* both excluded, as in LibrePilot and Betaflight */
#define MAX_WIDTH_US 2250
#define MIN_CHANNELS 4
#define MAX_CHANNELS 16
#define LOCK_FRAMES 3    /* equal channel counts in a row before the first is trusted */
#define RELOCK_FRAMES 25 /* and before another is, since a repeating glitch looks the same */
#define HOLD_FRAMES 3    /* output frames that may repeat the last good input */

/* Output timing. */
#define MIX_DELAY_US 19000  /* from an input frame's start: eight full channels and SYNC_US */
#define OUTPUT_LEAD_US 500  /* from a mix to its first marker: time to compute it */
#define TRIM_US 250         /* most that a frame is stretched to keep step with the receiver */
#define SILENT_TRIM_US 5000 /* the same while no pulses go out */
