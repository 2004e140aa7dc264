package main

import (
	"context"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apiserver/pkg/quota/v1/generic"
	"k8s.io/client-go/discovery"
	"k8s.io/client-go/discovery/cached/memory"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/metadata"
	"k8s.io/client-go/metadata/metadatainformer"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/restmapper"
	"k8s.io/client-go/util/flowcontrol"
	"k8s.io/controller-manager/pkg/informerfactory"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/controller"
	"k8s.io/kubernetes/pkg/controller/clusterroleaggregation"
	"k8s.io/kubernetes/pkg/controller/daemon"
	"k8s.io/kubernetes/pkg/controller/deployment"
	"k8s.io/kubernetes/pkg/controller/endpointslice"
	"k8s.io/kubernetes/pkg/controller/garbagecollector"
	"k8s.io/kubernetes/pkg/controller/job"
	"k8s.io/kubernetes/pkg/controller/namespace"
	"k8s.io/kubernetes/pkg/controller/replicaset"
	"k8s.io/kubernetes/pkg/controller/resourcequota"
	"k8s.io/kubernetes/pkg/controller/serviceaccount"
	"k8s.io/kubernetes/pkg/controller/statefulset"
	"k8s.io/kubernetes/pkg/controller/ttlafterfinished"
	quotainstall "k8s.io/kubernetes/pkg/quota/v1/install"
)

const (
	workers           = 4
	endpointsPerSlice = 100
)

// startControllers runs Kubernetes' own controllers, and our stand-ins for the scheduler, the kubelet and storage.
func startControllers(ctx context.Context, admin *rest.Config, workloads bool) {
	config := as("kube-controller-manager", admin)
	client := kubernetes.NewForConfigOrDie(config)
	metadataClient := metadata.NewForConfigOrDie(config)
	typed := informers.NewSharedInformerFactory(client, 0)
	all := informerfactory.NewInformerFactory(typed, metadatainformer.NewSharedInformerFactory(metadataClient, 0))
	core := typed.Core().V1()
	started := make(chan struct{})

	namespaces := namespace.NewNamespaceController(ctx, client, metadataClient,
		client.Discovery().ServerPreferredNamespacedResources, core.Namespaces(), time.Minute, corev1.FinalizerKubernetes)
	accounts := must(serviceaccount.NewServiceAccountsController(klog.FromContext(ctx),
		core.ServiceAccounts(), core.Namespaces(), client, serviceaccount.DefaultServiceAccountsControllerOptions()))
	mapper := restmapper.NewDeferredDiscoveryRESTMapper(memory.NewMemCacheClient(client.Discovery()))
	collector := must(garbagecollector.NewGarbageCollector(ctx, client, metadataClient, mapper,
		garbagecollector.DefaultIgnoredResources(), all, started))
	roles := clusterroleaggregation.NewClusterRoleAggregation(typed.Rbac().V1().ClusterRoles(), client.RbacV1())

	go namespaces.Run(ctx, workers)
	go accounts.Run(ctx, workers)
	go collector.Run(ctx, workers, 30*time.Second)
	go collector.Sync(ctx, discovery.NewDiscoveryClientForConfigOrDie(config), 5*time.Second)
	go roles.Run(ctx, workers)
	if workloads {
		startWorkloadControllers(ctx, client, typed)
		startQuotaController(ctx, client, typed, all, started)
		startScheduler(ctx, kubernetes.NewForConfigOrDie(as("kube-scheduler", admin)), core)
		startKubelet(ctx, kubernetes.NewForConfigOrDie(as("kubelet", admin)), core)
		startBinder(ctx, client, core)
	}

	all.Start(ctx.Done())
	close(started)
	typed.WaitForCacheSync(ctx.Done())
}

func startWorkloadControllers(ctx context.Context, client kubernetes.Interface, typed informers.SharedInformerFactory) {
	// A real cluster waits a second before it looks at a Job's pods, and ten or more before it replaces a failed one.
	job.SyncJobBatchPeriod = 20 * time.Millisecond
	job.DefaultJobApiBackOff = 20 * time.Millisecond
	job.DefaultJobPodFailureBackOff = 100 * time.Millisecond
	job.MaxJobPodFailureBackOff = time.Second

	core, apps, jobs := typed.Core().V1(), typed.Apps().V1(), typed.Batch().V1().Jobs()
	pods, revisions := core.Pods(), apps.ControllerRevisions()
	for _, one := range []interface{ Run(context.Context, int) }{
		must(deployment.NewDeploymentController(ctx, apps.Deployments(), apps.ReplicaSets(), pods, client)),
		replicaset.NewReplicaSetController(ctx, apps.ReplicaSets(), pods, client, replicaset.BurstReplicas),
		statefulset.NewStatefulSetController(ctx, pods, apps.StatefulSets(), core.PersistentVolumeClaims(), revisions, client),
		must(daemon.NewDaemonSetsController(ctx, apps.DaemonSets(), revisions, pods, core.Nodes(), client,
			flowcontrol.NewBackOff(time.Second, time.Minute))),
		must(job.NewController(ctx, client, pods, jobs, nil, nil)),
		ttlafterfinished.New(ctx, jobs, client),
		endpointslice.NewController(ctx, pods, core.Services(), core.Nodes(),
			typed.Discovery().V1().EndpointSlices(), endpointsPerSlice, client, 0),
	} {
		go one.Run(ctx, workers)
	}
}

// The API server refuses what exceeds a quota, but only once this controller has counted what is in use.
func startQuotaController(ctx context.Context, client kubernetes.Interface, typed informers.SharedInformerFactory,
	all informerfactory.InformerFactory, started <-chan struct{}) {
	counted := must(quotainstall.NewQuotaConfigurationForControllers(generic.ListerFuncForResourceFunc(typed.ForResource), typed))
	quotas := must(resourcequota.NewController(ctx, &resourcequota.ControllerOptions{
		QuotaClient:               client.CoreV1(),
		ResourceQuotaInformer:     typed.Core().V1().ResourceQuotas(),
		Registry:                  generic.NewRegistry(counted.Evaluators()),
		IgnoredResourcesFunc:      counted.IgnoredResources,
		DiscoveryFunc:             client.Discovery().ServerPreferredNamespacedResources,
		InformerFactory:           all,
		InformersStarted:          started,
		UpdateFilter:              quotainstall.DefaultUpdateFilter(),
		ResyncPeriod:              controller.StaticResyncPeriodFunc(time.Minute),
		ReplenishmentResyncPeriod: controller.NoResyncPeriodFunc,
	}))
	go quotas.Run(ctx, workers)
	go quotas.Sync(ctx, client.Discovery().ServerPreferredNamespacedResources, 30*time.Second)
}

// as gives a client the name that its writes have in a real cluster's managedFields.
func as(manager string, admin *rest.Config) *rest.Config {
	config := rest.CopyConfig(admin)
	config.UserAgent = manager
	config.ContentType = runtime.ContentTypeProtobuf
	return config
}
