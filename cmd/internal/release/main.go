// Release builds the archives of a version, for Linux, macOS and Windows on amd64
// and arm64, with their checksums. Run it from the root of the repository:
//
//	go run ./cmd/internal/release 1.2.3 [FOLDER]
//	go run ./cmd/internal/release notices
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/burstq/burstq/scenarios"
)

func main() {
	log.SetFlags(0)
	terms, err := notices()
	if err != nil {
		log.Fatal(err)
	}
	if len(os.Args) == 2 && os.Args[1] == "notices" {
		if err := os.WriteFile(noticesFile, terms, 0o666); err != nil {
			log.Fatal(err)
		}
		return
	}
	if kept, _ := os.ReadFile(noticesFile); !bytes.Equal(kept, terms) {
		log.Fatal(noticesFile + " is out of date; run go run ./cmd/internal/release notices")
	}
	if len(os.Args) < 2 || len(os.Args) > 3 || !regexp.MustCompile(`^v?\d+\.\d+\.\d+[-+.\w]*$`).MatchString(os.Args[1]) {
		log.Fatal("usage: go run ./cmd/internal/release VERSION [FOLDER], with a version such as 1.2.3")
	}
	out := "dist"
	if len(os.Args) == 3 {
		out = os.Args[2]
	}
	if err := release(strings.TrimPrefix(os.Args[1], "v"), out); err != nil {
		log.Fatal(err)
	}
}

func release(version, out string) error {
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, system := range systems {
		for _, arch := range []string{"amd64", "arm64"} {
			name, archive, err := build(version, system, arch)
			if err == nil {
				err = os.WriteFile(filepath.Join(out, name), archive, 0o666)
			}
			if err != nil {
				return fmt.Errorf("%s/%s: %w", system, arch, err)
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
			fmt.Println(filepath.Join(out, name))
		}
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o666)
}

// build returns the name and content of one archive.
func build(version, system, arch string) (name string, archive []byte, err error) {
	stage, err := os.MkdirTemp("", "burstq-release")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(stage)
	name = fmt.Sprintf("burstq-%s-%s-%s", version, system, arch)
	dir := filepath.Join(stage, name)
	readme, errReadme := os.ReadFile("README.md")
	terms, errTerms := os.ReadFile(noticesFile)
	if err := errors.Join(
		errReadme, errTerms, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("docs")),
		os.WriteFile(filepath.Join(dir, "README.md"), readme, 0o644),
		os.WriteFile(filepath.Join(dir, noticesFile), terms, 0o644),
		os.WriteFile(filepath.Join(dir, "burstq.schema.json"), scenarios.Schema(), 0o644),
	); err != nil {
		return "", nil, err
	}
	compile := exec.Command("go", "build", "-trimpath", "-o", dir+string(filepath.Separator),
		"-ldflags=-s -w -X github.com/burstq/burstq/internal/report.Version="+version, "./cmd/burstq")
	compile.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch)
	compile.Stderr = os.Stderr
	if err := compile.Run(); err != nil {
		return "", nil, err
	}
	extension, pack := ".tar.gz", packTar
	if system == "windows" {
		extension, pack = ".zip", packZip
	}
	var packed bytes.Buffer
	err = pack(&packed, os.DirFS(stage))
	return name + extension, packed.Bytes(), err
}

func packTar(w io.Writer, files fs.FS) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	return errors.Join(archive.AddFS(files), archive.Close(), compressed.Close())
}

func packZip(w io.Writer, files fs.FS) error {
	archive := zip.NewWriter(w)
	return errors.Join(archive.AddFS(files), archive.Close())
}
