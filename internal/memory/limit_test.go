package memory

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestLimitIsTheTightestOfTheGroupAndItsAncestors(t *testing.T) {
	for name, files := range map[string]map[string]string{
		"version 2": {
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max":      "4096\n",
			"sys/fs/cgroup/memory.max":          "8192\n",
		},
		"version 1 in a container": {
			"proc/self/cgroup":                           "3:cpu:/other\n2:memory:/not/mounted\n",
			"sys/fs/cgroup/other/memory.max":             "1\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "4096\n",
		},
	} {
		root := fstest.MapFS{}
		for file, text := range files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		l := limit{bytes: math.MaxInt64}
		if l.lowerToCgroup(root); l.bytes != 4096 {
			t.Errorf("%s: limit %d, want 4096", name, l.bytes)
		}
	}
}

func TestLimitFollowsSlurm(t *testing.T) {
	t.Setenv("SLURM_MEM_PER_NODE", "0") // all of the node
	t.Setenv("SLURM_MEM_PER_CPU", "3")
	t.Setenv("SLURM_CPUS_PER_TASK", "2")
	t.Setenv("SLURM_CPUS_ON_NODE", "4")
	if bytes, source := Limit(); bytes != 12<<20 || source != "Slurm's --mem-per-cpu" {
		t.Errorf("limit %d from %s", bytes, source)
	}
}
