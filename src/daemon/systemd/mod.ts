import type { EventLoop } from "../event_loop.ts";
import { NO_SERVICE_MANAGER, type ServiceManager } from "../service_manager.ts";

/** systemd, if it started this process. */
export function connectServiceManager(_loop: EventLoop): ServiceManager {
  return NO_SERVICE_MANAGER;
}
