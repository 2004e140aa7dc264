package main

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
)

type line struct {
	time time.Time
	text string
}

// serveLogs answers the API server's requests for logs, on loopback. It returns the port.
func serveLogs(client kubernetes.Interface) int {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /containerLogs/{namespace}/{pod}/{container}", func(out http.ResponseWriter, in *http.Request) {
		pod, err := client.CoreV1().Pods(in.PathValue("namespace")).Get(in.Context(), in.PathValue("pod"), metav1.GetOptions{})
		if err != nil {
			http.Error(out, err.Error(), http.StatusNotFound)
			return
		}
		lines, err := logOf(pod, in.PathValue("container"), in.FormValue("previous") == "true")
		if err != nil {
			http.Error(out, err.Error(), http.StatusBadRequest)
			return
		}
		from, _ := time.Parse(time.RFC3339, in.FormValue("sinceTime"))
		if age, err := strconv.Atoi(in.FormValue("sinceSeconds")); err == nil {
			from = time.Now().Add(-time.Duration(age) * time.Second)
		}
		lines = slices.DeleteFunc(lines, func(one line) bool { return one.time.Before(from) })
		if tail, err := strconv.Atoi(in.FormValue("tailLines")); err == nil {
			lines = lines[max(len(lines)-tail, 0):]
		}
		out.Header().Set("Content-Type", "text/plain")
		for _, one := range lines {
			if in.FormValue("timestamps") == "true" {
				fmt.Fprint(out, one.time.UTC().Format("2006-01-02T15:04:05.000000000Z "))
			}
			fmt.Fprintln(out, one.text)
		}
	})
	return httptest.NewTLSServer(routes).Listener.Addr().(*net.TCPAddr).Port
}

func logOf(pod *corev1.Pod, name string, previous bool) ([]line, error) {
	var container corev1.ContainerStatus
	for _, one := range allContainers(&pod.Status) {
		if one.Name == name {
			container = one
		}
	}
	if !hasRun(container) {
		return nil, fmt.Errorf("container %q in pod %q is waiting to start: %s", name, pod.Name, waitsFor(container))
	}
	if previous && container.RestartCount == 0 {
		return nil, fmt.Errorf("container %q in pod %q has not been restarted", name, pod.Name)
	}
	var began time.Time
	var last string
	if end := cmp.Or(container.State.Terminated, container.LastTerminationState.Terminated); end != nil {
		began, last = end.StartedAt.Time, fmt.Sprintf("exited with code %d", end.ExitCode)
	} else if began = container.State.Running.StartedAt.Time; container.Ready {
		last = "ready"
	}
	lines := []line{{began, "started " + container.Image}}
	if last != "" {
		// A moment later, since a reader that follows a log tells its lines apart by their times.
		lines = append(lines, line{began.Add(delayOf(container.Image) + time.Millisecond), last})
	}
	return lines, nil
}
