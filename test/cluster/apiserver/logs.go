package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
)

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
		if tail, err := strconv.Atoi(in.FormValue("tailLines")); err == nil {
			lines = lines[max(len(lines)-tail, 0):]
		}
		_, _ = io.WriteString(out, strings.Join(lines, ""))
	})
	return httptest.NewTLSServer(routes).Listener.Addr().(*net.TCPAddr).Port
}

func logOf(pod *corev1.Pod, name string, previous bool) ([]string, error) {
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
	lines := []string{fmt.Sprintf("started %s\n", container.Image)}
	if end := container.State.Terminated; end != nil {
		return append(lines, fmt.Sprintf("exited with code %d\n", end.ExitCode)), nil
	}
	if end := container.LastTerminationState.Terminated; end != nil {
		return append(lines, fmt.Sprintf("exited with code %d\n", end.ExitCode)), nil
	}
	if container.Ready {
		lines = append(lines, "ready\n")
	}
	return lines, nil
}
