import { serveTasks } from "../rounds/thread-server.ts";
import { findMethod } from "./registry.ts";

await serveTasks(findMethod);
