import { Option } from "commander";

export const DEFAULT_CONFIG = "config";

export const configFlag = () => new Option("--config <dir>", "the config directory").default(DEFAULT_CONFIG);
