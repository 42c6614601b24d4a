package memory

import (
	"math"

	"golang.org/x/sys/unix"
)

func (l *limit) lowerToSystem() {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		l.lower((int64(info.Totalram)+int64(info.Totalswap))*int64(info.Unit), "the machine's memory")
	}
	l.lowerToResource(unix.RLIMIT_AS, "ulimit -v")
	l.lowerToResource(unix.RLIMIT_DATA, "ulimit -d")
}

func (l *limit) lowerToResource(resource int, source string) {
	var r unix.Rlimit
	if unix.Getrlimit(resource, &r) == nil && r.Cur < math.MaxInt64 {
		l.lower(int64(r.Cur), source)
	}
}
