mod broker;
mod rig;
mod rules;
mod simulation;
