package main

import (
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/kubernetes"
)

// Two, so that a DaemonSet can be partly updated.
const nodeCount = 2

// registerNodes creates the nodes, whose kubelet answers on the given port of loopback.
func registerNodes(ctx context.Context, client kubernetes.Interface, port int) {
	size := corev1.ResourceList{
		corev1.ResourceCPU:    resource.MustParse("16"),
		corev1.ResourceMemory: resource.MustParse("64Gi"),
		corev1.ResourcePods:   resource.MustParse("10000"),
	}
	for index := range nodeCount {
		name := fmt.Sprintf("node-%d", index+1)
		must(client.CoreV1().Nodes().Create(ctx, &corev1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{
				corev1.LabelHostname:   name,
				corev1.LabelOSStable:   "linux",
				corev1.LabelArchStable: "amd64",
			}},
			Status: corev1.NodeStatus{
				Capacity:        size,
				Allocatable:     size,
				Addresses:       []corev1.NodeAddress{{Type: corev1.NodeInternalIP, Address: loopback}},
				DaemonEndpoints: corev1.NodeDaemonEndpoints{KubeletEndpoint: corev1.DaemonEndpoint{Port: int32(port)}},
				Conditions: []corev1.NodeCondition{{
					Type: corev1.NodeReady, Status: corev1.ConditionTrue, Reason: "KubeletReady", LastTransitionTime: metav1.Now(),
				}},
			},
		}, metav1.CreateOptions{}))
	}
}
