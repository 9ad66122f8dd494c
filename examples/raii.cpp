// libdosi from C++17: handles free themselves, and failures are exceptions.
// It simulates a disc with one inclusion, and finds it again.
#include <dosi/dosi.h>

#include <array>
#include <cstdio>
#include <memory>
#include <stdexcept>

namespace
{

void check(dosi_status status)
{
    if (status != DOSI_OK)
        throw std::runtime_error(dosi_last_error());
}

// Owns the handle that a call gives in its last argument.
template <class Handle, class Call, class... Inputs>
auto make(void (*release)(Handle *), Call call, const Inputs &...inputs)
{
    Handle *handle = nullptr;
    check(call(inputs..., &handle));
    return std::unique_ptr<Handle, void (*)(Handle *)>(handle, release);
}

auto measure(dosi_forward *forward, const dosi_image *image)
{
    check(dosi_forward_set_image(forward, image));
    check(dosi_forward_solve(forward));
    return make(dosi_data_free, dosi_forward_get_data, forward);
}

std::array<double, 2> find_inclusion(const std::array<double, 2> &centre)
{
    const auto mesh = make(dosi_mesh_free, dosi_mesh_create_disc, 40.0, 2.5);
    const auto probe = make(dosi_probe_free, dosi_probe_create_ring, 16, 40.0);
    const auto spectra = make(dosi_spectra_free, dosi_spectra_create);
    check(dosi_spectra_add_builtin(spectra.get(), "HbO"));
    const auto tissue = make(dosi_background_free, dosi_background_create);
    check(dosi_background_set_uniform(tissue.get(), 830, DOSI_SCATTER_MUSP, 0.01, 1));

    const auto truth = make(dosi_image_free, dosi_image_create, mesh.get());
    check(dosi_image_add_ball(truth.get(), "HbO", centre.data(), 2, 8, 10));
    const auto forward = make(dosi_forward_free, dosi_forward_create, mesh.get(), probe.get(),
                              tissue.get(), spectra.get());
    const auto reference = measure(forward.get(), nullptr);
    const auto scan = measure(forward.get(), truth.get());
    check(dosi_data_add_relative_noise(scan.get(), 0.002, 1));

    const auto recon = make(dosi_recon_free, dosi_recon_create, mesh.get(), probe.get(),
                            tissue.get(), spectra.get());
    check(dosi_recon_set_reference(recon.get(), reference.get()));
    const auto image = make(dosi_image_free, dosi_recon_run, recon.get(), scan.get());
    std::array<double, 2> found{};
    check(dosi_score_centroid(image.get(), "HbO", found.data(), 2));
    return found;
}

} // namespace

int main()
{
    try {
        const auto [x, y] = find_inclusion({-16, 10});
        std::printf("HbO was put at (-16, 10) and found at (%.1f, %.1f)\n", x, y);
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
