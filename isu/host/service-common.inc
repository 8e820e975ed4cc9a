# Variables for the services of ISU packages: EnvironmentFile=/etc/isu/service-common.inc
ISU_RUN_DIR=/run/isu
ISU_SANDBOX_INVOCATION="--proc /proc --dev-bind /dev /dev --ro-bind /etc /etc --ro-bind /usr /usr \
--ro-bind /bin /bin --ro-bind-try /sbin /sbin --ro-bind /lib /lib --ro-bind-try /lib64 /lib64 \
--bind /var /var --bind /run /run --bind /sys /sys --bind /opt /opt --bind-try /tmp /tmp --bind-try /hal /hal \
--suid-bind --map-all-uids"
