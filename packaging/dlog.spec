# `deno task package` gathers the sources and runs this. With them in place, it needs no network.
%bcond_with standalone

%global deno_version 2.9.6
%global build_cpu %(uname -m)
%global runtime_dir %{_prefix}/lib/dlog
%global units %{_prefix}/lib/systemd/system
%global completions %{_datadir}/bash-completion/completions
%global drop_ins %{_sysconfdir}/dlog.conf.d

# The runtime comes ready-made, and stripping would cut the program out of the standalone variant.
%global debug_package %{nil}
%global __strip /bin/true
%global _build_id_links none

# Only Tizen's RPM knows Smack manifests.
%global smack_manifest %{?tizen_version_major:%%manifest packaging/dlog.manifest}

# Nothing is started while an image is built. Many packages at once must not use up the unit's start limit.
%global if_booted [ ! -d /run/systemd/system ] ||
%global reload_units %{if_booted} systemctl daemon-reload || :
%global restart_logger %{if_booted} { systemctl reset-failed dlog_logger.service && systemctl restart dlog_logger.service; } || :

Name:           dlog
# Tizen's packages of the same names are at version 11, and these must count as newer.
Epoch:          1
Version:        1.1.0
Release:        1
Summary:        Logging service: configuration and runtime
# The runtime and the bundled libraries are under the licences in THIRD-PARTY-NOTICES.
License:        Apache-2.0
Group:          System/Service
ExclusiveArch:  x86_64 aarch64
Source0:        %{name}-%{version}.tar.gz
# The bundler and the npm packages that the build needs, as Deno caches them.
Source1:        %{name}-%{version}-dependencies.tar.gz
# Deno's npm packages for the machine that builds, and for the target.
Source2:        deno-%{deno_version}-%{build_cpu}.tgz
%if %{with standalone}
Source3:        denort-%{deno_version}-%{_target_cpu}
%else
Source3:        deno-%{deno_version}-%{_target_cpu}.tgz
%endif
Requires:       coreutils
Requires(post): systemd

%global same_build = %{epoch}:%{version}-%{release}

%description
DLog's configuration, the user and folders that it needs, the runtime that its
tools share, dlog_redirect_stdout and dlog_isu.

%package logger
Summary:        Logging service: the daemon
Requires:       %{name} %{same_build}
Requires:       %{name}-isu %{same_build}
Requires:       systemd

%description logger
dlog_logger keeps log entries in memory and in rotating files.

%package -n dlogutil
Summary:        Logging service: command-line tools
Requires:       %{name} %{same_build}

%description -n dlogutil
dlogutil and the other tools that read, write, limit and measure the log.

%package -n dlogview
Summary:        Logging service: the log in a browser
Requires:       %{name} %{same_build}

%description -n dlogview
dlogview shows the live log, earlier boots, saved files and attached devices.

%package adbd
Summary:        Logging service: the gateway for adb and sdb
Requires:       %{name} %{same_build}

%description adbd
dlog_adbd serves the log, and nothing else, to adb and sdb. Its unit is off
until it is enabled.

%package upload
Summary:        Logging service: upload to a log store
Requires:       %{name} %{same_build}

%description upload
dlog_upload sends the log to a store that takes OTLP/HTTP. Its unit is off until
it is enabled.

%package -n deno-libdlog
Summary:        Logging service: modules for Deno programs
BuildArch:      noarch

%description -n deno-libdlog
The modules that write and read the log, with their types.

%package -n libdlog
Summary:        Logging service: libraries for C programs
Requires:       %{name} %{same_build}
Requires:       %{name}-logger %{same_build}
Requires:       dlogutil %{same_build}
# These are Tizen's. The tests require exactly its libdlog, and so would hold back the upgrade.
Obsoletes:      libdlogutil < 1:0
Obsoletes:      libdlog-redirect-stdout < 1:0
Obsoletes:      dlog-tests < 1:0

%description -n libdlog
libdlog, libdlogutil and libdlog_redirect_stdout, which replace Tizen's.

%package -n libdlog-devel
Summary:        Logging service: headers for C programs
Requires:       libdlog %{same_build}
%{?tizen_version_major:Requires: pkgconfig(capi-base-common)}
Obsoletes:      libdlogutil-devel < 1:0
Obsoletes:      libdlog-redirect-stdout-devel < 1:0
Obsoletes:      libdlog-devel-static < 1:0

%description -n libdlog-devel
The headers, pkg-config files and man pages of the C libraries.

# A system with this macro has its own generator and sandbox.
%if 0%{?isu_package:1}
%isu_package
%else
%package isu
Summary:        Logging service: ISU configuration

%description isu
What an Individual Service Upgrade of dlog_logger is made from and compared with.

%files isu
%{smack_manifest}
%dir %{_sysconfdir}/isu
%{_sysconfdir}/isu/%{name}

%package isu-host
Summary:        Individual Service Upgrade for systems without Tizen's tools
BuildArch:      noarch
Requires:       %{name} %{same_build}
Requires:       bubblewrap
Requires:       util-linux
Conflicts:      isu

%description isu-host
The systemd generators and the sandbox that run services from ISU packages.

%post isu-host
%{reload_units}

%postun isu-host
%{reload_units}

%files isu-host
%{smack_manifest}
%{_bindir}/isu-sandbox
%{_prefix}/lib/systemd/system-generators/isu-generator
%{_prefix}/lib/systemd/user-generators/isu-user-generator
%config(noreplace) %{_sysconfdir}/isu/service-common.inc
%dir %{_sysconfdir}/isu/trusted-keys
%dir /opt/isu
%endif

# A package with one drop-in, which the daemon takes up at once. The arguments are the drop-in's
# number and name, and the summary. -b marks a backend, of which there can be only one.
%define config_package(b) \
%package config-%2\
Summary: Logging service: %3\
BuildArch: noarch\
Requires: %{name}-logger %{same_build}\
%{-b:Provides: %{name}-backend}\
%{-b:Conflicts: %{name}-backend}\
%description config-%2\
A drop-in for dlog.conf: %3.\
%posttrans config-%2\
%{if_booted} systemd-tmpfiles --create --prefix=/dev/socket --prefix=/run/dlog || :\
%{restart_logger}\
%postun config-%2\
[ $1 -gt 0 ] || %{restart_logger}\
%files config-%2\
%{smack_manifest}\
%config(noreplace) %{drop_ins}/%1-%2.conf\
%{nil}

%config_package -b 10 backend-pipe %{quote:the pipe backend}
%config_package -b 10 backend-logger %{quote:the kernel logger backend}
%config_package -b 10 backend-zero-copy %{quote:the zero-copy backend}
%{_prefix}/lib/tmpfiles.d/dlog-zero-copy.conf
%config_package 20 persistent-logs %{quote:rotating files and earlier boots in /var/log/dlog}
%config_package 30 qos %{quote:a fair share of the log for each process}
%config_package 40 logd %{quote:the sockets of Android logd}
%{_prefix}/lib/tmpfiles.d/dlog-logd.conf

%package config-syslog
Summary:        Logging service: syslog messages from /dev/log
BuildArch:      noarch
Requires:       %{name}-logger %{same_build}

%description config-syslog
A socket unit that hands /dev/log to dlog_logger, in place of journald.

%prep
%setup -q
mkdir cache builder runtime
tar -xzf %{SOURCE1} -C cache
tar -xzf %{SOURCE2} -C builder --strip-components=1
%if %{without standalone}
tar -xzf %{SOURCE3} -C runtime --strip-components=1
%endif
chmod +x builder/deno

%build
export DENO_DIR="$PWD/cache" DENO_NO_UPDATE_CHECK=1 %{?with_standalone:DENORT_BIN=%{SOURCE3}}
builder/deno run --allow-all --cached-only packaging/build.ts --all %{?with_standalone:--standalone}
[ %{_target_cpu} = %{build_cpu} ] || export CC="${CC:-%{_target_cpu}-linux-gnu-gcc}"
CFLAGS="%{optflags}" LDFLAGS=-s builder/deno run --allow-all --cached-only packaging/c/build.ts \
  --output "$PWD/c" --prefix %{_prefix} --libdir %{_libdir} %{?tizen_version_major:--requires capi-base-common}

%install
put() { install -D -m "$1" "$2" "%{buildroot}$3"; }
mkdir -p %{buildroot}%{_bindir} %{buildroot}%{_datadir} %{buildroot}%{drop_ins} %{buildroot}%{units}/basic.target.wants
cp -P dist/bin/* %{buildroot}%{_bindir}
cp -R dist/share/* %{buildroot}%{_datadir}
%if %{with standalone}
put 755 dist/lib/dlog/dlog %{runtime_dir}/dlog
%else
put 755 runtime/deno %{runtime_dir}/deno
%endif

mkdir -p %{buildroot}%{_libdir} %{buildroot}%{_includedir} %{buildroot}%{_mandir}
cp -RP c/lib/* %{buildroot}%{_libdir}
cp -R c/include/* %{buildroot}%{_includedir}
cp -R c/share/man/* %{buildroot}%{_mandir}

put 644 packaging/config/dlog.conf %{_sysconfdir}/dlog.conf
install -m 644 packaging/config/[0-9]*.conf %{buildroot}%{drop_ins}

put 644 systemd/dlog_logger.service %{units}/dlog_logger.service
ln -s ../dlog_logger.service %{buildroot}%{units}/basic.target.wants
put 644 systemd/dlog_running.target %{units}/dlog_running.target
mkdir %{buildroot}%{units}/sockets.target.wants
for unit in dlog_logger.socket dlog_control.socket; do
  put 644 systemd/$unit %{units}/$unit
  ln -s ../$unit %{buildroot}%{units}/sockets.target.wants
done
put 644 systemd/dlog_pstore.service %{units}/dlog_pstore.service
ln -s ../dlog_pstore.service %{buildroot}%{units}/basic.target.wants
put 644 systemd/dlog_dev-log.socket %{units}/dlog_dev-log.socket
put 644 systemd/syslog.service.conf %{units}/dlog_logger.service.d/syslog.conf
put 644 systemd/syslog.service.conf %{units}/nonisu-dlog_logger.service.d/syslog.conf
put 644 systemd/dlog_adbd.service %{units}/dlog_adbd.service
put 644 systemd/dlog_upload.service %{units}/dlog_upload.service
put 644 systemd/upload.sysusers %{_prefix}/lib/sysusers.d/dlog-upload.conf
mkdir -p %{buildroot}%{_sysconfdir}/dlog
put 644 packaging/lnav/dlog.json %{_sysconfdir}/lnav/formats/dlog/dlog.json
put 644 systemd/dlog.sysusers %{_prefix}/lib/sysusers.d/dlog.conf
put 644 systemd/dlog.tmpfiles %{_prefix}/lib/tmpfiles.d/dlog.conf
put 644 systemd/logd.tmpfiles %{_prefix}/lib/tmpfiles.d/dlog-logd.conf
put 644 systemd/zero-copy.tmpfiles %{_prefix}/lib/tmpfiles.d/dlog-zero-copy.conf
put 644 systemd/01-dlog.rules %{_prefix}/lib/udev/rules.d/01-dlog.rules

put 644 isu/isu.cfg %{_sysconfdir}/isu/%{name}/isu.cfg
put 644 isu/system-services/dlog_logger.service %{_sysconfdir}/isu/%{name}/system-services/dlog_logger.service
%if ! 0%{?isu_package:1}
find %{buildroot}%{_sysconfdir}/isu -type f -exec sed -i -e 's|#NAME#|%{name}|g' -e 's|#VERSION#|%{version}|g' \
  -e 's|#ISU_CONFIG_PATH#|/etc/isu|g' -e 's|#ISU_INSTALL_PATH#|/opt/isu|g' -e 's|#ISU_RUN_PATH#|/run/isu|g' {} +
put 755 isu/host/isu-generator %{_prefix}/lib/systemd/system-generators/isu-generator
put 755 isu/host/isu-user-generator %{_prefix}/lib/systemd/user-generators/isu-user-generator
put 755 isu/host/isu-sandbox %{_bindir}/isu-sandbox
put 644 isu/host/service-common.inc %{_sysconfdir}/isu/service-common.inc
mkdir -p %{buildroot}%{_sysconfdir}/isu/trusted-keys %{buildroot}/opt/isu
%endif

# Each tool goes into a package with its man page and completion.
for tool in $(ls dist/bin); do
  case $tool in
    dlog_logger) list=logger ;;
    dlogview) list=view ;;
    dlog_adbd | dlog_upload) list=${tool#dlog_} ;;
    dlog_*) list=base ;;
    *) list=util ;;
  esac
  {
    echo "%{_bindir}/$tool"
    echo "%{_mandir}/man[18]/$tool.[18]*"
    echo "%{completions}/$tool"
  } >>$list.files
done

%post
systemd-sysusers dlog.conf || getent passwd log >/dev/null || useradd -r -U -d / -s /sbin/nologin log || :
%{if_booted} systemd-tmpfiles --create dlog.conf || :

%post logger
%{reload_units}
if [ -e /dev/log_main ] && [ -d /run/udev ]; then
  udevadm control --reload && udevadm trigger --subsystem-match=misc --sysname-match='log_*' || :
fi
[ $1 -gt 1 ] || %{if_booted} systemctl start dlog_logger.service || :

# The pattern also matches the unit that stands in for a failed ISU package.
%preun logger
[ $1 -gt 0 ] || %{if_booted} systemctl stop dlog_logger.socket dlog_control.socket '*dlog_logger.service' || :

%postun logger
%{reload_units}
[ $1 -eq 0 ] || %{if_booted} systemctl try-restart '*dlog_logger.service' || :

# Tizen's package leaves its daemon running when it is replaced. Ours states its version in its status.
%posttrans logger
%{if_booted} systemctl show -p StatusText dlog_logger.service | grep -q '=dlog ' ||
  { systemctl daemon-reload && systemctl try-restart dlog_logger.service; } || :

%post -n libdlog -p /sbin/ldconfig

%postun -n libdlog -p /sbin/ldconfig

%post upload
systemd-sysusers dlog-upload.conf || getent passwd dlog-upload >/dev/null || useradd -r -U -d / -s /sbin/nologin dlog-upload || :

%define optional_service() \
%preun %1\
[ $1 -gt 0 ] || %{if_booted} systemctl disable --now dlog_%1.service || :\
%posttrans %1\
%{reload_units}\
%{if_booted} systemctl try-restart dlog_%1.service || :\
%files %1 -f %1.files\
%{smack_manifest}\
%{units}/dlog_%1.service\
%dir %{_sysconfdir}/dlog\
%{nil}

%optional_service adbd

%optional_service upload
%{_prefix}/lib/sysusers.d/dlog-upload.conf

%posttrans config-syslog
%{reload_units}
%{restart_logger}

%preun config-syslog
[ $1 -gt 0 ] || %{if_booted} systemctl stop dlog_dev-log.socket || :

%postun config-syslog
if [ $1 -eq 0 ]; then
  %{reload_units}
  %{restart_logger}
  [ -e /dev/log ] || [ ! -S /run/systemd/journal/dev-log ] || ln -s /run/systemd/journal/dev-log /dev/log || :
fi

%files -f base.files
%{smack_manifest}
%license LICENSE packaging/THIRD-PARTY-NOTICES
%doc README.md docs
%{_mandir}/man5/dlog.conf.5*
%config(noreplace) %{_sysconfdir}/dlog.conf
%dir %{drop_ins}
%{runtime_dir}
%{_prefix}/lib/sysusers.d/dlog.conf
%{_prefix}/lib/tmpfiles.d/dlog.conf

%files logger -f logger.files
%{smack_manifest}
%{units}/dlog_logger.service
%{units}/basic.target.wants/dlog_logger.service
%{units}/dlog_running.target
%{units}/dlog_logger.socket
%{units}/dlog_control.socket
%{units}/sockets.target.wants/dlog_*.socket
%{units}/dlog_pstore.service
%{units}/basic.target.wants/dlog_pstore.service
%{_prefix}/lib/udev/rules.d/01-dlog.rules

%files -n dlogutil -f util.files
%{smack_manifest}
%config(noreplace) %{_sysconfdir}/lnav/formats/dlog/dlog.json

%files -n dlogview -f view.files
%{smack_manifest}

%files -n libdlog
%{smack_manifest}
%license LICENSE
%{_libdir}/libdlog*.so.*

%files -n libdlog-devel
%{smack_manifest}
%{_includedir}/dlog
%{_libdir}/libdlog*.so
%{_libdir}/pkgconfig/dlog*.pc
%{_mandir}/man3/*

%files -n deno-libdlog
%{smack_manifest}
%license LICENSE
%{_datadir}/dlog

%files config-syslog
%{smack_manifest}
%{units}/dlog_dev-log.socket
%{units}/dlog_logger.service.d
%{units}/nonisu-dlog_logger.service.d
