// Package checkpoint saves a solve to a file and resumes it from there.
//
// A file holds, in little-endian order:
//
//	8 bytes  "PERPCKPT"
//	uint32   the version of the format
//	uint32   the length of the header
//	         the header, in JSON
//	float64  the arrays whose lengths the header lists, one after another
//	uint32   the CRC-32C of all that precedes
//
// Every later release must read this version: add keys to the header, never
// change one.
package checkpoint

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

const (
	magic       = "PERPCKPT"
	version     = 1
	prefixBytes = 16
	crcBytes    = 4
	// maxHeader is far above any real header, and bounds what a damaged length can allocate.
	maxHeader = 16 << 20
	// chunk is the number of values converted, or sent between processes, at a time.
	chunk = 1 << 15
)

var (
	errForeign = errors.New("it is not a checkpoint")
	errTorn    = errors.New("it is incomplete or damaged")
)

// The arrays that every file begins with. A method's vectors follow, then its shares.
const (
	pointArray = iota // empty if the solve has not left its start
	floatsArray
	fixedArrays
)

type header struct {
	Fingerprint Fingerprint `json:"fingerprint"`
	// Stage is the method whose state this is, or "" for a point alone.
	Stage           string `json:"stage"`
	Iterations      int    `json:"iterations"`
	StageIterations int    `json:"stage_iterations"`
	Evaluations     int    `json:"evaluations"`
	// Ending is set once the solve has finished. The floats are then the merit
	// and the tolerance of its outcome, and the one vector is its certificate.
	Ending  string `json:"ending,omitempty"`
	Note    string `json:"note,omitempty"`
	Ints    []int  `json:"ints"`
	Lengths []int  `json:"lengths"`
	Shares  int    `json:"shares"` // how many of the arrays, the last ones, are shares
}

func newChecksum() hash.Hash32 { return crc32.New(crc32.MakeTable(crc32.Castagnoli)) }

// encode writes a file whose arrays come from next, in pieces, until it returns nil.
func encode(w io.Writer, h *header, next func() []float64) error {
	text, err := json.Marshal(h)
	if err != nil {
		return err
	}
	sum := newChecksum()
	out := io.MultiWriter(w, sum)
	buffer := binary.LittleEndian.AppendUint32([]byte(magic), version)
	buffer = binary.LittleEndian.AppendUint32(buffer, uint32(len(text)))
	if _, err := out.Write(append(buffer, text...)); err != nil {
		return err
	}
	for piece := next(); piece != nil; piece = next() {
		buffer = slices.Grow(buffer[:0], 8*len(piece))
		for _, v := range piece {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(v))
		}
		if _, err := out.Write(buffer); err != nil {
			return err
		}
	}
	return binary.Write(w, binary.LittleEndian, sum.Sum32())
}

// A record is a file whose header has been read and found to match its size.
type record struct {
	header
	file     io.ReaderAt
	size     int64
	starts   []int64 // of each array
	checksum uint32  // as stored
}

func decode(file io.ReaderAt, size int64) (*record, error) {
	prefix := make([]byte, min(size, prefixBytes))
	if _, err := io.ReadFull(io.NewSectionReader(file, 0, size), prefix); err != nil {
		return nil, err
	}
	if shared := min(len(prefix), len(magic)); string(prefix[:shared]) != magic[:shared] {
		return nil, errForeign
	}
	if size < prefixBytes+crcBytes {
		return nil, errTorn
	}
	if found := binary.LittleEndian.Uint32(prefix[8:]); found != version {
		return nil, fmt.Errorf("it is damaged or from a later release: its format has version %d, and this release reads up to %d", found, version)
	}
	length, end := int64(binary.LittleEndian.Uint32(prefix[12:])), size-crcBytes
	if length > min(maxHeader, end-prefixBytes) {
		return nil, errTorn
	}
	r, text := &record{file: file, size: size}, make([]byte, length)
	if _, err := file.ReadAt(text, prefixBytes); err != nil {
		return nil, err
	}
	if json.Unmarshal(text, &r.header) != nil || !r.plausible() || !r.locateArrays(prefixBytes+length, end) {
		return nil, errTorn
	}
	return r, binary.Read(io.NewSectionReader(file, end, crcBytes), binary.LittleEndian, &r.checksum)
}

func (h *header) plausible() bool {
	if min(h.Iterations, h.StageIterations, h.Evaluations, h.Shares) < 0 || len(h.Lengths)-h.Shares < fixedArrays {
		return false
	}
	return h.Ending == "" || (stopNamed(h.Ending) != 0 && len(h.Lengths) == fixedArrays+1 && h.Lengths[floatsArray] == 2)
}

// locateArrays reports whether the arrays fill the bytes from at to end.
func (r *record) locateArrays(at, end int64) bool {
	for _, length := range r.Lengths {
		if length < 0 || int64(length) > (end-at)/8 {
			return false
		}
		r.starts, at = append(r.starts, at), at+8*int64(length)
	}
	return at == end
}

// verify reads the whole file and compares its checksum.
func (r *record) verify() error {
	sum := newChecksum()
	if _, err := io.Copy(sum, io.NewSectionReader(r.file, 0, r.size-crcBytes)); err != nil {
		return err
	}
	if sum.Sum32() != r.checksum {
		return errTorn
	}
	return nil
}

// read fills dst from an array, beginning at its element first.
func (r *record) read(dst []float64, array, first int) error {
	at, buffer := r.starts[array]+8*int64(first), make([]byte, 8*min(len(dst), chunk))
	for piece := range slices.Chunk(dst, chunk) {
		if _, err := r.file.ReadAt(buffer[:8*len(piece)], at); err != nil {
			return err
		}
		for k := range piece {
			piece[k] = math.Float64frombits(binary.LittleEndian.Uint64(buffer[8*k:]))
		}
		at += 8 * int64(len(piece))
	}
	return nil
}
