from cyberpilot.script import connect

with connect() as drone:
    drone.take_off(1.0)
    drone.go_to(1.0, 0.5, 1.0)
    drone.photo("floor.jpg")
    print(drone.telemetry().position_m)
    drone.return_home()
