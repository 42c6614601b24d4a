package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// Limit returns the number of bytes that this process may use and what sets that
// limit, as a phrase for the user. It is math.MaxInt64 where nothing is known.
// Other processes of the same job or machine may share the limit.
func Limit() (bytes int64, source string) {
	l := limit{math.MaxInt64, "no known limit"}
	l.lowerToSystem()
	l.lowerToCgroup(os.DirFS("/"))
	l.lowerToSlurm(os.Getenv)
	return l.bytes, l.source
}

type limit struct {
	bytes  int64
	source string
}

func (l *limit) lower(bytes int64, source string) {
	if bytes > 0 && bytes < l.bytes {
		l.bytes, l.source = bytes, source
	}
}

// wholeNumber returns 0 for what is not a number, such as "max".
func wholeNumber(text string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// lowerToSlurm reads the job's allocation, which Slurm gives in mebibytes.
func (l *limit) lowerToSlurm(getenv func(string) string) {
	l.lower(wholeNumber(getenv("SLURM_MEM_PER_NODE"))<<20, "Slurm's --mem")
	cpus := max(wholeNumber(getenv("SLURM_CPUS_ON_NODE")), wholeNumber(getenv("SLURM_CPUS_PER_TASK")), 1)
	l.lower(cpus*wholeNumber(getenv("SLURM_MEM_PER_CPU"))<<20, "Slurm's --mem-per-cpu")
}

// lowerToCgroup reads the limits of the process's control group and its
// ancestors, in either version of the hierarchy.
func (l *limit) lowerToCgroup(root fs.FS) {
	groups, err := fs.ReadFile(root, "proc/self/cgroup")
	if err != nil {
		return
	}
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 {
			continue
		}
		mount, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(fields[1], "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if fields[1] != "" {
			continue
		}
		for group, last := path.Clean("/"+fields[2]), ""; group != last; group, last = path.Dir(group), group {
			if text, err := fs.ReadFile(root, path.Join(mount, group, file)); err == nil {
				l.lower(wholeNumber(string(text)), "the control group's memory limit")
			}
		}
	}
}
