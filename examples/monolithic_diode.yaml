# A two-section diode laser at 40 GHz, far above threshold. Its loss stretches the Haus equation, and the report says so.
# The example is ours. It is typical of such lasers, and describes no measured device.
absorber_recovery_ps: 40/3
gain_recovery_ps: 1000
round_trip_ns: 0.025
wavelength_nm: 1550
bandwidth_nm: 5.655
loss: 0.9
modulation_depth: 0.981684
gain_saturation_pJ: 25
absorber_saturation_pJ: 1
pump: 19.04
alpha_g: 0
alpha_q: 0
# Two loops of silica fibre, of 20 m and 2.2 km, each tuned to a resonance and returning -40 dB.
detour_mm: [20e3 * 1.468, 2200e3 * 1.468]
offset_mm: 0
reflectivity: 10^(-40/10)
Omega: 0
