//go:build wasip1

// Package host is how a bridge talks to shared/wasm/worker.mjs. A request is one line of JSON, followed by the
// contents of the files that it lists. A reply is JSON.
package host

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"runtime/debug"
	"unsafe"
)

//go:wasmimport host readRequest
func readRequest(into unsafe.Pointer)

//go:wasmimport host writeReply
func writeReply(from unsafe.Pointer, size int32)

// Files holds contents by path.
type Files map[string][]byte

type envelope struct {
	Files []struct {
		Path string
		Size int
	}
	Request json.RawMessage
}

type reply struct {
	Result any    `json:"result,omitempty"`
	Error  string `json:"error,omitempty"`
}

var serve func(request []byte, files Files) (any, error)

// Serve names the function that answers every request.
func Serve[Request, Result any](answer func(Request, Files) (Result, error)) {
	// Warnings may quote values, and would hide what the runtime prints when it stops.
	log.SetOutput(io.Discard)
	os.Stdout, os.Stderr = nil, nil
	serve = func(text []byte, files Files) (any, error) {
		var request Request
		if err := json.Unmarshal(text, &request); err != nil {
			return nil, err
		}
		return answer(request, files)
	}
}

// Rendering makes much garbage and keeps little. Counting as live heap, this spaces the collections out.
var ballast []byte

//go:wasmexport configure
func configure(ballastMb, softLimitMb int32) {
	ballast = make([]byte, int(ballastMb)<<20)
	debug.SetMemoryLimit(int64(softLimitMb) << 20)
}

//go:wasmexport handle
func handle(size int32) {
	input := make([]byte, size)
	readRequest(unsafe.Pointer(unsafe.SliceData(input)))
	output, err := respond(input)
	if err != nil {
		output, _ = json.Marshal(reply{Error: err.Error()})
	}
	writeReply(unsafe.Pointer(unsafe.SliceData(output)), int32(len(output)))
}

func respond(input []byte) (output []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	line, contents, _ := bytes.Cut(input, []byte("\n"))
	var e envelope
	if err := json.Unmarshal(line, &e); err != nil {
		return nil, err
	}
	files := make(Files, len(e.Files))
	for _, file := range e.Files {
		// The capacity ends with the file, so that appending to one cannot overwrite the next.
		files[file.Path], contents = contents[:file.Size:file.Size], contents[file.Size:]
	}
	result, err := serve(e.Request, files)
	if err != nil {
		return nil, err
	}
	return json.Marshal(reply{Result: result})
}
