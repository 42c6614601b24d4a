// Package problemfile loads problems from TOML files and from folders of data
// files, as docs/problem-files.md describes them.
package problemfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/perp-solver/perp/internal/instance"
	"github.com/perp-solver/perp/internal/suggest"
	"github.com/perp-solver/perp/internal/textfile"
	"github.com/perp-solver/perp/sparse"
)

const (
	// version is the newest format that this program reads.
	version = 1
	// largeProblem unknowns leave enough buffers behind to be worth a collection.
	largeProblem = 100_000
)

// A kind is a value of the key "kind".
type kind struct {
	name string
	keys string // beside commonKeys
	load func(*loader)
}

// In a list of keys, a/b means that b is another spelling of a.
const (
	commonKeys     = "kind version name/title description n start names/variables row_names cost parameters/params data "
	stochasticKeys = " scenarios random scenario samples lambda p model weights slacks"
)

func kinds() []kind {
	return []kind{
		{"lcp", "M q lower upper", (*loader).lcp},
		{"slcp", "M q" + stochasticKeys, (*loader).slcp},
		{"general-slcp", "A1 b1 A2 b2 shift" + stochasticKeys, (*loader).generalSLCP},
		{"ncp", "F lower upper", (*loader).ncp},
		{"gcp", "F G", (*loader).gcp},
		{"equations", "F G", (*loader).equations},
	}
}

// Kinds lists the kinds of problem file.
func Kinds() (names []string) {
	for _, k := range kinds() {
		names = append(names, k.name)
	}
	return names
}

// Load reads the problem at path: a TOML file, or a folder holding M.mtx and q.mtx.
func Load(path string, request instance.Request) (*instance.Instance, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return loadFolder(path, request)
	}
	return loadFile(path, request)
}

func loadFile(path string, request instance.Request) (*instance.Instance, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	defer func() { _ = file.Close() }() // only read
	root, err := readTOML(file)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	return build(root, path, filepath.Dir(path), request)
}

// A loader turns a document into an instance. It keeps the first error; after
// that its methods do no more work and return zero values.
type loader struct {
	root      *node
	path, dir string
	request   instance.Request
	kind      kind
	err       error

	result    instance.Instance
	n         int
	nEvidence string // what fixed n, as a clause
	scope     scope
	matrices  map[string]*sparse.CSR // by path, since listed scenarios often share one
}

func build(root *node, path, dir string, request instance.Request) (*instance.Instance, error) {
	l := &loader{root: root, path: path, dir: dir, request: request, matrices: map[string]*sparse.CSR{}}
	l.result.Name = path
	if l.kind = l.readKind(); l.ok() {
		l.checkKeys(root, commonKeys+l.kind.keys)
		l.parameters()
		if l.ok() {
			l.kind.load(l)
		}
		l.commonEntries()
	}
	if err := request.Params.Invalid(); err != nil {
		return nil, err
	}
	if !l.ok() {
		return nil, l.err
	}
	if l.n >= largeProblem {
		debug.FreeOSMemory()
	}
	result := l.result
	return &result, nil
}

func (l *loader) ok() bool { return l.err == nil }

// fail records an error at a node's line.
func (l *loader) fail(at *node, format string, args ...any) {
	if l.ok() {
		l.err = &textfile.Error{Path: l.path, Line: at.line, Cause: fmt.Errorf(format, args...)}
	}
}

// check records err, if it is not nil, as the fault of a key's value.
func (l *loader) check(at *node, err error) {
	inData, ok := errors.AsType[*textfile.Error](err)
	switch {
	case err == nil || !l.ok():
	case ok && inData.Path != "" && at.line == 0:
		l.err = err
	default:
		l.fail(at, "%s: %w", at.key, err)
	}
}

func (l *loader) readKind() kind {
	if v := l.root.get("version"); v != nil && (v.kind != numberNode || v.number != version) {
		l.fail(v, "version is %v, but this perp reads version %d of the format", v, version)
	}
	at := l.root.get("kind")
	if at == nil {
		for _, entry := range l.root.items {
			if suggest.Nearest(entry.key, []string{"kind"}) != "" || entry.key == "type" {
				l.fail(entry, `unknown key %q; did you mean "kind"?`, entry.key)
			}
		}
		l.fail(&node{line: 1}, `the key "kind" is missing; start the file with a line such as kind = "lcp" (the kinds are %s)`, strings.Join(Kinds(), ", "))
		return kind{}
	}
	return kinds()[max(slices.Index(Kinds(), l.choice(at, Kinds()...)), 0)]
}

// checkKeys refuses unknown keys, and files each value under its key's main spelling.
func (l *loader) checkKeys(table *node, keys string) {
	var known []string
	main := map[string]string{}
	for group := range strings.FieldsSeq(keys) {
		spellings := strings.Split(group, "/")
		known = append(known, spellings[0])
		for _, spelling := range spellings {
			main[spelling] = spellings[0]
		}
	}
	for _, entry := range table.items {
		key, ok := main[entry.key]
		if !ok {
			l.fail(entry, "unknown key %s; %s", textfile.Quote([]byte(entry.key)), l.keyHint(table, entry.key, known))
			return
		}
		if other := table.byKey[key]; other != nil && other != entry {
			l.fail(entry, "%q means the same as %q on line %d", entry.key, other.key, other.line)
		}
		table.byKey[key] = entry
	}
}

const misplaced = "it belongs above the first [heading], since a key after a heading is part of that table"

func (l *loader) keyHint(table *node, key string, known []string) string {
	var takers []string
	for _, k := range kinds() {
		if k.takes(key) {
			takers = append(takers, k.name)
		}
	}
	switch {
	case table != l.root && l.kind.takes(key):
		return misplaced
	case table == l.root && takers != nil && !slices.ContainsFunc(known, func(k string) bool { return strings.EqualFold(k, key) }):
		return "it belongs to the kinds " + strings.Join(takers, ", ")
	case table == l.root && l.root.get(key).is(numberNode) && suggest.Nearest(key, known) == "":
		return "a parameter of your own goes under [parameters]; otherwise " + suggest.Hint(key, known)
	}
	return suggest.Hint(key, known)
}

// takes reports whether a file of this kind may have key at its top level.
func (k kind) takes(key string) bool {
	return slices.Contains(strings.FieldsFunc(commonKeys+k.keys, func(r rune) bool { return r == ' ' || r == '/' }), key)
}

// need returns the value of a key that must be there.
func (l *loader) need(table *node, key string) *node {
	at := table.get(key)
	if at == nil && table == l.root {
		l.fail(table.get("kind"), "a problem of this kind needs the key %q", key)
	} else if at == nil {
		l.fail(table, "this %s needs the key %q", table.key, key)
	}
	return at
}

// commonEntries reads the keys that every kind has, once n is known.
func (l *loader) commonEntries() {
	if name := l.text(l.root.get("name")); name != "" {
		l.result.Name = name
	}
	l.result.Options.Start = l.vector(l.root.get("start"), finite)
	l.result.Cost = l.vector(l.root.get("cost"), finite)
	if names := l.root.get("names"); names != nil {
		l.result.Variables = l.names(names)
		l.agree(names, len(names.items), "has %d entries", len(names.items))
	}
	if rows := l.root.get("row_names"); rows != nil && l.ok() {
		if l.result.Rows = l.names(rows); len(rows.items) != l.rowCount() {
			l.fail(rows, "%s has %d entries, but the problem has %d rows", rows.key, len(rows.items), l.rowCount())
		}
	}
}
