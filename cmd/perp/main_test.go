package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"perp": main, "pathampl": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup:               inheritTestEnvironment,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "json": jsonKey},
	})
}

func inheritTestEnvironment(env *testscript.Env) error {
	for _, name := range []string{"PERP_KERNELS", "PERP_TESTDATA"} {
		env.Setenv(name, os.Getenv(name))
	}
	env.Setenv("GORACE", "atexit_sleep_ms=0")
	return nil
}

// exits CODE PROGRAM ARGS... runs a program and demands that exit code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	got := "0"
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		got = strings.TrimPrefix(err.Error(), "exit status ")
	}
	if got != args[0] {
		ts.Fatalf("exit code %s, want %s", got, args[0])
	}
}

// json PATH [VALUE [TOLERANCE]] checks the one object on standard output.
// PATH is keys and indices joined by dots; ! json PATH demands its absence.
func jsonKey(ts *testscript.TestScript, negated bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
	found := true
	for step := range strings.SplitSeq(args[0], ".") {
		if list, ok := value.([]any); ok {
			index, err := strconv.Atoi(step)
			ts.Check(err)
			value = list[index]
		} else {
			object, _ := value.(map[string]any)
			value, found = object[step]
		}
	}
	switch {
	case found == negated:
		ts.Fatalf("%s: present is %v", args[0], found)
	case len(args) == 2 && fmt.Sprint(value) != args[1]:
		ts.Fatalf("%s is %v, want %s", args[0], value, args[1])
	case len(args) == 3:
		want, err := strconv.ParseFloat(args[1], 64)
		ts.Check(err)
		tolerance, err := strconv.ParseFloat(args[2], 64)
		ts.Check(err)
		if got, ok := value.(float64); !ok || math.Abs(got-want) > tolerance {
			ts.Fatalf("%s is %v, want %v within %v", args[0], value, want, tolerance)
		}
	}
}
