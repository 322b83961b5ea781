// The part of a worker that runs on its thread, so that long tasks do not keep it from renewing their locks.
import { createRuntime, definePlugin, defineTask, type Runtime } from '@tauline/core';
import { shardFilesWith, type ShardFileOptions } from '@tauline/io/node';
import { faultOf, fromBytes, pack, unpack, type Batch, type PackedBatch } from './protocol';

const withShards = new WeakMap<Runtime, Runtime>();

/** The settings come from the worker, and only the batch from the queue. */
const batchTask = defineTask({
  name: 'bullmq-batch',
  async run(settings: ShardFileOptions, packed: PackedBatch, { runtime: base }): Promise<string> {
    try {
      if (!withShards.has(base)) {
        const own = base.plugins.filter(({ name }) => name !== relay.name);
        const plugins = settings.folder === undefined ? own : [...own, shardFilesWith(settings)];
        withShards.set(
          base,
          plugins.reduce<Runtime>((runtime, plugin) => runtime.use(plugin), createRuntime().untyped),
        );
      }
      const runtime = withShards.get(base) as Runtime;
      const { task, seed, first, inputs } = unpack<Batch>(packed.batch);
      const shared = fromBytes(packed.shared);
      const results: unknown[] = [];
      for (const input of inputs)
        results.push(await runtime.runTask({ task, shared, input, seed, index: first + results.length }));
      return pack({ results });
    } catch (error) {
      return pack({ error: faultOf(error) });
    }
  },
});

export const relay = definePlugin({ name: 'bullmq-relay', module: import.meta.url, tasks: [batchTask] });
