package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const repository = "../.."

var (
	docFence   = regexp.MustCompile("(?ms)^```(\\w*)(?: title=\"([^\"]+)\")?\n(.*?)^```$")
	docCommand = regexp.MustCompile(`(?m)^(?:perp|go run \./cmd/perp) (.*?)(?:\s+# (?:exit (\d+))?.*)?$`)
	docWord    = regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)
	docLink    = regexp.MustCompile(`\]\(([^):#]+)(?:#[^)]*)?\)`)
)

// TestDocs runs what the manual shows. A fence with a title is a file, and a
// problem file must solve. The perp lines of an sh fence are run. A go fence
// must be part of an example, which go test runs.
func TestDocs(t *testing.T) {
	pages, err := filepath.Glob(repository + "/docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	examples := exampleSources(t)
	for _, page := range append(pages, repository+"/README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			for _, link := range docLink.FindAllStringSubmatch(docFence.ReplaceAllString(string(text), ""), -1) {
				if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
					t.Errorf("broken link: %v", err)
				}
			}
			runFences(t, docFence.FindAllStringSubmatch(string(text), -1), examples)
		})
	}
}

func runFences(t *testing.T, fences [][]string, examples string) {
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(repository+"/examples")); err != nil {
		t.Fatal(err)
	}
	for _, fence := range fences {
		if title := fence[2]; title != "" {
			if err := os.WriteFile(filepath.Join(dir, title), []byte(fence[3]), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	}
	for _, fence := range fences {
		switch language, title, body := fence[1], fence[2], fence[3]; {
		case strings.HasSuffix(title, ".toml"):
			runDocCommand(t, dir, "solve "+title, 0)
		case language == "sh":
			for _, command := range docCommand.FindAllStringSubmatch(body, -1) {
				code, _ := strconv.Atoi(command[2])
				runDocCommand(t, dir, command[1], code)
			}
		case language == "go" && !strings.Contains(examples, squeezed(body)):
			t.Errorf("no example holds this code:\n%s", body)
		}
	}
}

func runDocCommand(t *testing.T, dir, arguments string, want int) {
	var args []string
	for _, word := range docWord.FindAllString(arguments, -1) {
		args = append(args, strings.Trim(word, `'"`))
	}
	cmd := exec.Command("perp", args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	if out, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != want {
		t.Errorf("perp %s: %v, want exit status %d\n%s", arguments, err, want, out)
	}
}

func squeezed(code string) string { return strings.Join(strings.Fields(code), " ") }

func exampleSources(t *testing.T) string {
	var all strings.Builder
	err := filepath.WalkDir(repository, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}
		source, err := os.ReadFile(path)
		if strings.Contains(path, "examples") || strings.Contains(string(source), "\nfunc Example") {
			all.WriteString(squeezed(string(source)))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all.String()
}
