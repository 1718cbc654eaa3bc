#!/bin/sh
# usage: host.sh LAB NUMBER UNPACKED PATH [ADDRESS]
# Boots a test host, in mount, process and network namespaces of its own. What it changes is kept in LAB/host-NUMBER.
set -eu
lab=$1 disk=$1/host-$2 unpacked=$3

for top in usr etc opt var; do
    lower=/$top
    [ $top != usr ] || lower=$unpacked/usr:/usr
    mkdir -p "$disk/$top" "$disk/work/$top"
    mount -t overlay overlay -o "lowerdir=$lower,upperdir=$disk/$top,workdir=$disk/work/$top" /$top
done
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/sshd

if [ ! -e "$disk/key" ]; then
    printf '%s\n' 'root:*:0:0::/var/root:/bin/sh' 'sshd:*:100:65534::/run/sshd:/bin/false' \
        'tester:*:1500:1500::/var/tmp:/bin/sh' 'ubuntu:*:1501:1500::/var/tmp:/bin/sh' >/etc/passwd
    printf '%s\n' root:x:0: tester:x:1500: >/etc/group
    rm -f /etc/shadow /etc/gshadow /etc/sudoers /etc/nsswitch.conf
    mkdir -p /var/root /etc/pam.d
    printf '%s\n' 'Defaults !fqdn' '%tester ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers
    printf '%s required pam_permit.so\n' auth account session >/etc/pam.d/sudo
    chmod u+s /usr/bin/sudo
    ssh-keygen -q -t ed25519 -N '' -f "$disk/key"
fi
if [ -e "$disk/bin/systemctl" ]; then mkdir -p /run/systemd/system; fi

# Compressing the binary would take longer than all the rest of a deployment.
exec /usr/sbin/sshd -D -e -f /dev/null -h "$disk/key" -o StrictModes=no -o PasswordAuthentication=no \
    -o "AuthorizedKeysFile=$lab/key.pub $lab/cloud_keys" -o "SetEnv=PATH=$disk/bin:$4" \
    -o Compression=no -o "ListenAddress=${5:-0.0.0.0}"
