"""scripts/install-deps, on a throwaway host whose archive holds one server."""
from harness import ROOT, needs_program, needs_root
from machine import boot

# A server that enables and starts itself as debhelper's do, and restarts one that was there before.
ARCHIVE = r"""
rm -rf /etc/apt/{sources.list,*.d/*}
mkdir -p /var/{lib/apt/lists,cache/apt/archives}/partial /var/log/apt /archive
cd /archive
mkdir -p server/{DEBIAN,usr/lib/systemd/system}
printf '[Service]\nExecStart=sleep infinity\n[Install]\nWantedBy=multi-user.target\n' |
    tee /etc/systemd/system/earlier.service >server/usr/lib/systemd/system/server.service
printf '%s\n' 'Package: server' 'Version: 1' 'Architecture: all' 'Maintainer: none' \
    'Description: none' >server/DEBIAN/control
install /dev/stdin server/DEBIAN/postinst <<END
#!/bin/sh -e
deb-systemd-helper enable server.service
systemctl daemon-reload
deb-systemd-invoke start server.service
invoke-rc.d earlier restart
END
dpkg-deb --build server server.deb
dpkg-scanpackages . >Packages
echo 'deb [trusted=yes] file:/archive ./' >/etc/apt/sources.list
systemctl enable --now earlier
"""


@needs_root
@needs_program("systemctl", "apt-get", "dpkg-scanpackages")
def test_a_server_is_installed_under_the_name_that_the_archive_has_and_is_left_off():
    with boot() as machine:
        machine.sh(ARCHIVE)
        earlier = machine.sh("systemctl show -p MainPID,UnitFileState earlier")
        script = machine.path("/root/install-deps")
        script.write_text((ROOT / "scripts/install-deps").read_text().replace(
            '[demo]="jq"', '[demo]="oldest|older|server|newer"'))
        script.chmod(0o755)

        assert "server.service is left off" in machine.run("/root/install-deps", "demo").stderr
        assert machine.sh("systemctl show -p ExecMainPID,UnitFileState server").split() == [
            "ExecMainPID=0", "UnitFileState=disabled"]
        assert machine.sh("systemctl show -p MainPID,UnitFileState earlier") == earlier
        assert not machine.path("/usr/sbin/policy-rc.d").exists()
        assert machine.run("/root/install-deps", "demo").stderr == ""
