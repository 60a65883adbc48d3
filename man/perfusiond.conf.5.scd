perfusiond.conf(5)

# NAME

perfusiond.conf - the settings of perfusiond

# DESCRIPTION

An INI file of up to 1 MiB: _key_ = _value_ under [_section_]. A comment starts with # or ; at the start of a line or
after a space. Lists are separated by commas. A mistake is reported with its line; *perfusiond --config* _FILE_
*--check* looks for one without starting anything.

The service reads _/etc/perfusiond/perfusiond.conf_. Settings marked (restart) do not change at a reload.

# [server]

*listen* = 127.0.0.1:8470 (restart)
	Where to serve.

*token_file* (restart)
	An operator's token; _token_ in the state directory by default.

*tls_certificate*, *tls_key* (restart)
	PEM files. A reload reads them again.

*allow_insecure* = false (restart)
	Listen beyond loopback without TLS, which sends tokens and recordings in the clear.

*allowed_hosts*
	Further names under which clients may address the daemon.

*allowed_origins*
	Other web pages that may call it with a token.

*web_root* (restart)
	The dashboard's files.

# [storage]

*database* (restart)
	The recordings; _recordings.db_ in the state directory by default.

*backup_dir*
	Where *perfusionctl backup* puts its copies; _backups_ beside the database by default.

*disk_warning_mb* = 1000
	Warn when less than this is free.

*backup_warning_hours* = 36
	Warn when the newest backup in *backup_dir* is older than this; 0 for never.

# [lasers]

*limit_s* = 600
	Outside a session, lasers stop after this many seconds, from 1 to 86400.

# [alarms]

*program*
	Run for each alarm that is raised, without a shell. It gets the alarm as JSON on standard input, and as variables
	such as _PERFUSION_ALARM_PRIORITY_. None by default.

*arguments*
	Its arguments, separated by spaces. Nothing in them is expanded.

*program_limit_s* = 30
	It is killed after this many seconds, from 0.1 to 600.

# [ports]

*allowed_tcp_hosts*
	The serial servers, as _HOST_ or _HOST_:_PORT_, that a device added through the API may name. None by default.

# [device NAME]

One section for each device. _NAME_ has up to 32 letters, digits, - and \_. A reload adds, changes and removes these
devices; of one that is being recorded, only the port changes.

*driver*
	One of those that *perfusiond --help* lists.

*port*
	A terminal's path, usb:_VID_:_PID_[:_SERIAL_], tcp:_HOST_:_PORT_, or replay:_FILE_ for a capture.
	The device keeps to the first USB adapter that it opens, until this changes. *perfusionctl ports* gives each
	adapter a name that no other shares, such as usb:_VID_:_PID_@_SOCKET_.

*baud*, *rts_cts*
	The line's speed and hardware flow control, where they are not the driver's.

*clock* = fit
	With *counter*, times follow the board's counter alone. That is for a simulator that runs faster than real time.

*capture* = false
	Write the raw bytes and their times to _captures_ beside the database.

The driver *text* reads lines of numbers from any board, and has these keys:

*rate_hz*
	How many lines come in a second. It is needed unless the lines have a time column.

*columns*
	The names of bare numbers, between commas, such as red,ir.

*time_column*, *time_unit* = auto
	The name or number of the column that holds the board's time, and whether that is in s, ms or us.

*invert* = false
	The pulse wave falls with each beat.

*keep_spikes* = false
	Keep a line whose value leaps and comes back, which is otherwise taken for a damaged one.

*perfusionctl drivers* lists the further settings of each driver.

# SEE ALSO

*perfusiond*(8), *perfusionctl*(1)
