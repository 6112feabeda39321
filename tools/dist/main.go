// Dist builds the release archives and their checksums. `make dist` runs it from the repository's root.
package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const program = "./cmd/kfest"

var (
	version = flag.String("version", "devel", "the version in the archives' names")
	ldflags = flag.String("ldflags", "", "passed to go build")
	out     = flag.String("out", "dist", "the folder for the archives")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	var sums strings.Builder
	for _, target := range flag.Args() {
		name, err := release(target)
		if err != nil {
			log.Fatalf("dist: %s: %v", target, err)
		}
		archive, err := os.ReadFile(filepath.Join(*out, name))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
	}
	if err := os.WriteFile(filepath.Join(*out, "SHA256SUMS"), []byte(sums.String()), 0o666); err != nil {
		log.Fatal(err)
	}
	fmt.Print(sums.String())
}

func goFor(target string, args ...string) (string, error) {
	system, processor, _ := strings.Cut(target, "/")
	command := exec.Command("go", args...)
	command.Env, command.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+processor), os.Stderr
	output, err := command.Output()
	return strings.TrimSpace(string(output)), err
}

// release builds the archive for a target such as linux/amd64, and returns its name.
func release(target string) (name string, err error) {
	stage, err := os.MkdirTemp("", "kfest-dist")
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(stage)) }()
	name = "kfest-" + *version + "-" + strings.ReplaceAll(target, "/", "-")
	folder := filepath.Join(stage, name)
	if _, err := goFor(target, "build", "-trimpath", "-ldflags", "-s -w "+*ldflags, "-o", folder+string(filepath.Separator), program); err != nil {
		return "", err
	}
	err = errors.Join(
		copyFile("LICENSE", folder), copyFile("README.md", folder), os.CopyFS(filepath.Join(folder, "docs"), os.DirFS("docs")),
		copyLicences(target, filepath.Join(folder, "licenses")), os.MkdirAll(*out, 0o777))
	if err != nil {
		return "", err
	}
	pack, extension := packTar, ".tar.gz"
	if strings.HasPrefix(target, "windows") {
		pack, extension = packZip, ".zip"
	}
	file, err := os.Create(filepath.Join(*out, name+extension))
	if err != nil {
		return "", err
	}
	return name + extension, errors.Join(pack(file, os.DirFS(stage)), file.Close())
}

func packTar(to io.Writer, files fs.FS) error {
	compressed := gzip.NewWriter(to)
	archive := tar.NewWriter(compressed)
	return errors.Join(archive.AddFS(files), archive.Close(), compressed.Close())
}

func packZip(to io.Writer, files fs.FS) error {
	archive := zip.NewWriter(to)
	return errors.Join(archive.AddFS(files), archive.Close())
}

func copyFile(path, folder string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(folder, 0o777), os.WriteFile(filepath.Join(folder, filepath.Base(path)), text, 0o666))
}

var licenceName = regexp.MustCompile(`(?i)^(un)?licen[cs]e|^copying|^notice|^patents|^third_party_licenses`)

// copyLicences copies those of Go and of every module in the binary, from each
// linked package's folder up to its module's root. A module without one is an error.
func copyLicences(target, to string) error {
	listing, err := goFor(target, "list", "-deps", "-f", "{{if and .Module (not .Module.Main)}}{{.Module.Path}}\t{{.Module.Dir}}\t{{.Dir}}{{end}}", program)
	if err != nil {
		return err
	}
	root, err := goFor(target, "env", "GOROOT")
	if err != nil {
		return err
	}
	lines := slices.DeleteFunc(strings.Split(listing, "\n"), func(line string) bool { return line == "" })
	for _, line := range append(lines, "go\t"+root+"\t"+root) {
		fields, found := strings.Split(line, "\t"), false
		module, top := fields[0], fields[1]
		for dir := fields[2]; len(dir) >= len(top); dir = filepath.Dir(dir) {
			copied, err := copyMatching(dir, filepath.Join(to, module, dir[len(top):]))
			if err != nil {
				return err
			}
			found = found || copied
		}
		if !found {
			return fmt.Errorf("%s has no licence file", module)
		}
	}
	return nil
}

func copyMatching(from, to string) (copied bool, err error) {
	entries, err := os.ReadDir(from)
	for _, entry := range entries {
		switch path := filepath.Join(from, entry.Name()); {
		case !licenceName.MatchString(entry.Name()) || strings.HasSuffix(path, ".go"):
		case entry.IsDir():
			if _, absent := os.Stat(filepath.Join(to, entry.Name())); absent != nil {
				err = errors.Join(err, os.CopyFS(filepath.Join(to, entry.Name()), os.DirFS(path)))
			}
		default:
			copied, err = true, errors.Join(err, copyFile(path, to))
		}
	}
	return copied, err
}
