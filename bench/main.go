// Bench measures the built gateway against the directory behind it, and prints
// the tables of docs/performance.md.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"time"

	"github.com/scimgate/scimgate/internal/testserver"
)

// scale is the size of a run.
type scale struct {
	// users are in OpenLDAP, and domainUsers in Active Directory.
	users, domainUsers int
	idleTenants        int
	rounds             int
	// burst is how long one side of a throughput workload runs in a round.
	burst time.Duration
}

var (
	fullScale  = scale{users: 100_000, domainUsers: 5000, idleTenants: 500, rounds: 7, burst: time.Second}
	shortScale = scale{users: 10_000, domainUsers: 200, idleTenants: 500, rounds: 1, burst: 500 * time.Millisecond}
)

func main() {
	chosen := regexp.MustCompile("")
	flag.TextVar(chosen, "run", regexp.MustCompile(""), "run only the workloads whose name matches this `regexp`")
	list := flag.Bool("list", false, "print the names of the workloads")
	short := flag.Bool("short", false, "use small directories and one round")
	rounds := flag.Int("rounds", 0, "alternate gateway and baseline this many times (default 7)")
	flag.Parse()

	size := fullScale
	if *short {
		size = shortScale
	}
	if *rounds > 0 {
		size.rounds = *rounds
	}
	// The baselines run in this process, and must not be held back by its collector.
	debug.SetGCPercent(400)

	suites := choose(allSuites(size), chosen)
	if len(suites) == 0 {
		fmt.Fprintf(os.Stderr, "bench: no workload matches %q; -list prints their names\n", chosen)
		os.Exit(2)
	}
	if *list {
		printNames(os.Stdout, suites)
	} else if !run(os.Stdout, suites, size) {
		os.Exit(1)
	}
}

func choose(suites []suite, pattern *regexp.Regexp) (chosen []suite) {
	for _, all := range suites {
		some := suite{title: all.title}
		for _, w := range all.workloads {
			if pattern.MatchString(w.name) {
				some.workloads = append(some.workloads, w)
			}
		}
		if len(some.workloads) > 0 {
			chosen = append(chosen, some)
		}
	}
	return chosen
}

func printNames(out io.Writer, suites []suite) {
	for _, s := range suites {
		for _, w := range s.workloads {
			fmt.Fprintf(out, "%-22s %s\n", w.name, w.title)
		}
	}
}

// run prints each row as soon as it is measured, and reports whether all answers were right.
// A missed target is no failure: timings depend on the machine.
func run(out io.Writer, suites []suite, size scale) (ok bool) {
	ok = true
	fmt.Fprintf(out, "%s; medians of %d rounds.\n", machine(), size.rounds)
	for _, s := range suites {
		fmt.Fprintf(out, "\n### %s\n\n%s", s.title, tableHead)
		for _, w := range s.workloads {
			err := testserver.Run(func(t testserver.TB) {
				fmt.Fprint(out, w.row(w.measure(&stage{TB: t, scale: size, launch: launchBinary})))
			})
			if err != nil {
				ok = false
				fmt.Fprint(out, w.failedRow())
				fmt.Fprintf(os.Stderr, "bench: %s: %v\n", w.name, err)
			}
		}
	}
	return ok
}
