// Package slurm tests kfest against a real single-node Slurm, which it starts in a
// network namespace of its own. It needs Linux, root, and Debian's slurm-wlm, munge and iproute2:
//
//	go test -tags slurm -count=1 ./test/slurm
package slurm
