// Sizes a can: the least sheet metal against the most volume.
// Usage: node example.js grpc://HOST:PORT STUDY [WORKER]
import { Study } from "./client.js";

const [server, name, worker = "node"] = process.argv.slice(2);
const problem = {
  variables: [
    { name: "radius", low: 1, high: 10 },
    { name: "height", low: 1, high: 10 },
  ],
  objectives: [
    { name: "area", direction: "min" },
    { name: "volume", direction: "max" },
  ],
};

try {
  const study = new Study(server, name);
  await study.create(problem, { budget: 30 });
  for await (const { id, params } of study.trials(worker)) {
    const { radius, height } = params;
    await study.tell(id, { area: 2 * Math.PI * radius * (radius + height), volume: Math.PI * radius ** 2 * height });
  }
  for (const { id, values } of await study.front()) console.log(id, values.area, values.volume);
  study.close();
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
