"""The few files of a Raspberry Pi OS card that the installer reads."""

CONFIG = "dtparam=audio=on\ncamera_auto_detect=1\ndtoverlay=vc4-kms-v3d\n\n[cm4]\notg_mode=1\n"
CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=4e639091-02 rootwait\n"


def elf(machine):
    return b"\x7fELF".ljust(18, b"\0") + machine.to_bytes(2, "little")


def write_image(root):
    for name, data in {
        "boot/firmware/config.txt": CONFIG.encode(),
        "boot/firmware/cmdline.txt": CMDLINE.encode(),
        "boot/config.txt": b"This file has moved.\n",
        "etc/os-release": b"ID=debian\nVERSION_CODENAME=bookworm\n",
        "proc/device-tree/model": b"Raspberry Pi 3 Model B Plus Rev 1.3\0",
        "usr/bin/dpkg": elf(183),
    }.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    return root


def snapshot(root):
    return {
        str(path.relative_to(root)): (
            path.readlink() if path.is_symlink() else path.is_dir() or path.read_bytes()
        )
        for path in root.rglob("*")
    }
